/**
 * The one WebAssembly memory that holds a machine's hot state: registers, tags, FIFOs and guest
 * frames. It is reserved once and never grown, so views onto it stay valid and a `byteOffset` is an
 * address that translated code can use. The host commits a page only when it is first touched.
 * The configuration's limits keep offsets below 2^31, where JavaScript engines hold them as small integers.
 */
const WASM_PAGE_BYTES = 65_536;
const HOST_LINE_BYTES = 64;

interface ArrayType<View> {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): View;
  readonly BYTES_PER_ELEMENT: number;
}

export class Arena {
  readonly memory: WebAssembly.Memory;
  readonly data: DataView;
  readonly bytes: Uint8Array;
  // Offset 0 is never handed out, so it can mean "none".
  private used = HOST_LINE_BYTES;

  constructor(sizeBytes: number) {
    const pages = Math.ceil(sizeBytes / WASM_PAGE_BYTES);
    this.memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    this.data = new DataView(this.memory.buffer);
    this.bytes = new Uint8Array(this.memory.buffer);
  }

  /** The offset of `sizeBytes` zeroed bytes. */
  reserve(sizeBytes: number, alignBytes = HOST_LINE_BYTES): number {
    const offset = Math.ceil(this.used / alignBytes) * alignBytes;
    if (offset + sizeBytes > this.bytes.length) throw new Error('The arena is too small for this machine');
    this.used = offset + sizeBytes;
    return offset | 0;
  }

  allocate<View>(Type: ArrayType<View>, length: number): View {
    return this.view(Type, this.reserve(length * Type.BYTES_PER_ELEMENT), length);
  }

  view<View>(Type: ArrayType<View>, offset: number, length: number): View {
    return new Type(this.memory.buffer, offset, length);
  }
}
