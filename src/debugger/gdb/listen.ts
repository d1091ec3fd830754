/** The socket that GDB connects to. It is never open to another host. */
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { wholeNumber } from '../../common/checks.js';
import { DremError, hostReason } from '../../common/errors.js';

const HOST = '127.0.0.1';

/** `where` is a port, 0 for any, or the path of a Unix socket. `address` is what `target remote` takes. */
export async function listen(
  where: number | string,
  connected: (socket: Socket) => void,
): Promise<{ server: Server; address: string }> {
  const options =
    typeof where === 'string'
      ? { path: where }
      : { host: HOST, port: wholeNumber('port for GDB', where, 0, 65_535) };
  const server = createServer({ noDelay: true }, (socket) => {
    // The socket closes after an error, and that is handled.
    connected(socket.setEncoding('latin1').on('error', () => {}));
  });
  try {
    await new Promise<void>((resolve, reject) => server.once('error', reject).listen(options, resolve));
  } catch (error) {
    const isTaken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    throw new DremError(
      `Cannot wait for GDB at ${where}: ${isTaken ? 'another program is using it' : hostReason(error)}.`,
      'Choose another port, or 0 for any free one.',
    );
  }
  return {
    server,
    address: typeof where === 'string' ? where : `${HOST}:${(server.address() as AddressInfo).port}`,
  };
}

/** Sends text. A peer that asks without reading the answers is dropped before they pile up. */
export function sendTo(socket: Socket, text: string): void {
  if (socket.writableLength > 2 ** 24) socket.destroy();
  else if (socket.writable) socket.write(text, 'latin1');
}
