/**
 * Saved logs are JSON lines: a header, a line for each epoch, and a line that marks the end. They are written
 * and read an epoch at a time, so their length does not matter. docs/ordering-graphs.md gives the format.
 */
import { z } from 'zod';
import { MAX_PAIRS } from '../../../machine/options.js';

export const LOG_FORMAT = 'drem-access-log';
export const LOG_VERSION = 1;
export const LOG_MODELS = ['sc', 'tso', 'rmo'] as const;

export const headerSchema = z.object({
  memoryModel: z.enum(LOG_MODELS),
  cores: z.int().min(1).max(MAX_PAIRS),
});
export type LogHeader = z.output<typeof headerSchema>;

const frameSchema = z.object({
  pc: z.string().regex(/^0x[\da-f]{1,13}$/),
  symbol: z.string().nullable(),
  demangled: z.string().optional(),
  offset: z.int().nullable(),
  mapping: z.string().nullable(),
  instruction: z.string().nullable(),
  file: z.string().nullable(),
  line: z.int().nullable(),
  guessed: z.boolean(),
});

/** The entries are too many for a schema, so the reader checks them itself. */
export const epochSchema = z.object({
  logs: z.array(z.custom<unknown[]>(Array.isArray)),
  places: z.array(frameSchema).default([]),
});
