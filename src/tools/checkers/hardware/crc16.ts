/** The 16-bit hash of a line that DVMC and TCSC compare: CRC-16/CCITT-FALSE. */

const POLYNOMIAL = 0x1021;

const TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? (crc << 1) ^ POLYNOMIAL : crc << 1;
  return crc;
});

/** It starts from all ones, so a line of zeros does not hash to nothing. */
export function crc16(bytes: Readonly<Uint8Array>): number {
  let crc = 0xffff;
  for (let i = 0; i < bytes.length; i++) crc = ((crc << 8) ^ TABLE[(crc >> 8) ^ bytes[i]]) & 0xffff;
  return crc;
}
