/** Frames as plain MessagePack maps, with none of msgpackr's extensions. */
import { Packr } from 'msgpackr';

const packr = new Packr({
  useRecords: false,
  variableMapSize: true,
  encodeUndefinedAsNil: true,
  int64AsType: 'number',
});

/** The result is a copy: a view would keep the encoder's whole buffer alive while the frame waits to be sent. */
export const encode = (frame: object): Uint8Array<ArrayBuffer> => new Uint8Array(packr.pack(frame));

export const decode = (bytes: Uint8Array): unknown => packr.unpack(bytes);
