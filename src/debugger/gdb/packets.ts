/** The framing of GDB's remote protocol. Text here has one character for each byte. */

/** The most that GDB may send at once. A longer packet is dropped. */
export const PACKET_BYTES = 2 ** 16;

export interface PacketListener {
  packet(text: string): void;
  /** A packet had a wrong checksum, or was too long. */
  garbled(): void;
  /** GDB wants the last packet again. */
  retry(): void;
  interrupt(): void;
}

export const toHex = (bytes: Uint8Array | string): string => Buffer.from(bytes).toString('hex');
export const fromHex = (digits: string): string => Buffer.from(digits, 'hex').toString();

function checksumOf(text: string): string {
  let sum = 0;
  for (let at = 0; at < text.length; at++) sum += text.charCodeAt(at);
  return (sum & 0xff).toString(16).padStart(2, '0');
}

export const frame = (text: string): string => `$${text}#${checksumOf(text)}`;

export function escaped(bytes: Uint8Array): string {
  const text = Buffer.from(bytes).toString('latin1');
  return text.replace(/[$#}*]/g, (special) => `}${String.fromCharCode(special.charCodeAt(0) ^ 0x20)}`);
}

export class PacketReader {
  /** Each is undefined until it has begun. */
  private body: string | undefined = undefined;
  private checksum: string | undefined = undefined;

  constructor(private readonly listener: PacketListener) {}

  read(text: string): void {
    for (const character of text) {
      if (character === '$') [this.body, this.checksum] = ['', undefined];
      else if (this.body === undefined) this.between(character);
      else if (this.checksum !== undefined) this.check(this.body, (this.checksum += character));
      else if (character === '#') this.checksum = '';
      else if (this.body.length <= PACKET_BYTES) this.body += character;
    }
  }

  private between(character: string): void {
    if (character === '\x03') this.listener.interrupt();
    else if (character === '-') this.listener.retry();
  }

  private check(body: string, checksum: string): void {
    if (checksum.length < 2) return;
    this.body = undefined;
    if (body.length <= PACKET_BYTES && checksum.toLowerCase() === checksumOf(body))
      this.listener.packet(body);
    else this.listener.garbled();
  }
}
