/** What passes between a command that simulates and the thread that serves its runs. Runs count from 0. */
import type { RunNews, Subject } from '../protocol/events.js';
import type { Speed } from '../protocol/requests.js';
import type { Command } from '../run/broadcast.js';

export type ToServer = Readonly<
  | { type: 'run'; subject: Subject; speed: Speed }
  | { type: 'news'; index: number; news: RunNews }
  | { type: 'close' }
>;

export type FromServer = Readonly<
  | { type: 'listening'; url: string }
  | { type: 'refused'; problem: string; remedy: string }
  | { type: 'log'; message: string }
  | { type: 'watched' }
  | { type: 'control'; index: number; control: Command }
>;
