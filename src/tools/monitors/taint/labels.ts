/**
 * The taint of one byte, in 31 bits. It names the byte of input that the value came from, and says whether
 * the value is still a copy of it. A value made from several keeps the name of one.
 */
export const CLEAN = 0;
const COMPUTED = 1;

/** Later bytes of input all have the label of the last of these. */
const LABELLED_BYTES = 2 ** 30 - 1;

/** Bytes of input are numbered from 0, across all sources, in the order that they arrive. */
export const labelOf = (inputByte: number): number => (Math.min(inputByte, LABELLED_BYTES - 1) + 1) << 1;
export const inputByteOf = (label: number): number => (label >> 1) - 1;

export const isCopy = (label: number): boolean => label !== CLEAN && (label & COMPUTED) === 0;
export const computedFrom = (label: number): number => (label === CLEAN ? CLEAN : label | COMPUTED);
