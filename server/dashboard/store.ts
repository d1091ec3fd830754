/** All that the page knows, kept up to date from the server, and the actions that the page offers. */
import { Client, socketAddress } from '../client/client.js';
import { hasEnded, type ServerFrame, type StudyName } from '../protocol/events.js';
import type { RunPicture } from '../protocol/picture.js';
import type { Control, Request, Speed, StartRequest } from '../protocol/requests.js';
import type { BenchmarkTable, Catalog, MatrixTable } from '../protocol/tables.js';
import { TOUR } from './tour.js';

const KEPT_NOTICES = 3;

export type Choices = Omit<StartRequest, 'type' | 'id' | 'speed' | 'paused'>;

export interface Study<Table> {
  readonly table?: Table;
  /** From 0 to 1, while it is being made. */
  readonly progress?: number;
  readonly problem?: string;
}

export class Store {
  readonly client: Client;
  catalog: Catalog | undefined = undefined;
  choices: Choices = TOUR[0].choices;
  speed: Speed = 'auto';
  notices: readonly string[] = [];
  matrix: Study<MatrixTable> = {};
  benchmark: Study<BenchmarkTable> = {};
  onChange: () => void = () => {};
  private shownRun: string | undefined = undefined;
  private lastStarted: string | undefined = undefined;
  private server: string | undefined = undefined;
  /** Runs whose picture lacks events that this page was too slow for. */
  private readonly patchy = new Set<string>();

  constructor(address: string) {
    this.client = new Client({ url: socketAddress(address), WebSocket, persists: () => true });
    this.client.onStatus(() => this.onChange());
    this.client.onFrame((frame) => {
      this.receive(frame);
      this.onChange();
    });
  }

  get shown(): RunPicture | undefined {
    return this.client.pictures.get(this.shownRun ?? '');
  }

  get connected(): boolean {
    return this.client.status.state === 'open';
  }

  choose(choices: Choices): void {
    this.choices = choices;
    this.onChange();
  }

  show(run: string | undefined): void {
    this.shownRun = run;
    this.onChange();
  }

  /** The new run replaces the last that this page started, so that trying things out never fills the server. */
  start(choices = this.choices): void {
    const last = this.client.pictures.get(this.lastStarted ?? '');
    if (last && !hasEnded(last.state)) this.client.request({ type: 'stop', run: last.run }).catch(() => {});
    this.choose(choices);
    this.client.start({ ...choices, speed: this.speed }).then(
      (run) => this.show((this.lastStarted = run)),
      (error: Error) => this.notify(error.message),
    );
  }

  /** Steers the run that is shown, if it is under way. */
  control(control: Control): void {
    const { shown } = this;
    if (shown && !hasEnded(shown.state)) this.send({ ...control, run: shown.run });
  }

  /** For the runs to come. */
  chooseSpeed(speed: Speed): void {
    this.speed = speed;
    this.onChange();
  }

  /** For the run that is shown, too. */
  setSpeed(speed: Speed): void {
    this.chooseSpeed(speed);
    this.control({ type: 'speed', speed });
  }

  study(name: StudyName): void {
    this[name] = { progress: 0 };
    this.send({ type: name });
    this.onChange();
  }

  dismiss(notice: string): void {
    this.notices = this.notices.filter((other) => other !== notice);
    this.onChange();
  }

  private send(request: Request): void {
    this.client.request(request).catch((error: Error) => this.notify(error.message));
  }

  private notify(notice: string): void {
    this.notices = [...this.notices.filter((other) => other !== notice), notice].slice(-KEPT_NOTICES);
    this.onChange();
  }

  private receive(frame: ServerFrame): void {
    if (frame.type === 'hello') this.greeted(frame.server);
    else if (frame.type === 'catalog') this.catalog = frame;
    else if (frame.type === 'notice') this.notify(frame.message);
    else if (frame.type === 'snapshot') this.noticeRun(frame);
    else if (frame.type === 'gap') this.patchy.add(frame.run);
    else if (frame.type === 'finished' && this.patchy.delete(frame.run))
      this.send({ type: 'subscribe', run: frame.run });
    else if (frame.type === 'progress' && frame.matrix)
      this.matrix = { progress: frame.done / frame.total, table: frame.matrix };
    else if (frame.type === 'progress') this[frame.study] = { progress: frame.done / frame.total };
    else if (frame.type === 'study-failed') this[frame.study] = { problem: frame.message };
    else if (frame.type === 'matrix') this.matrix = { table: frame.matrix };
    else if (frame.type === 'benchmark') this.benchmark = { table: frame.benchmark };
  }

  private greeted(server: string): void {
    if (this.server === undefined) this.send({ type: 'subscribe' });
    else if (this.server !== server)
      this.notify('The server was restarted. Runs that were under way are lost.');
    this.server = server;
    this.send({ type: 'list' });
    for (const name of ['matrix', 'benchmark'] as const)
      if (this[name].progress !== undefined) this.study(name);
  }

  /** A live run is shown unasked on an empty page, or if it is the next of a shell command's. */
  private noticeRun({ run, state, subject }: RunPicture): void {
    const { shown } = this;
    const follows = subject.origin === 'shell' && shown?.subject.origin === 'shell' && hasEnded(shown.state);
    if (!hasEnded(state) && (!shown || follows)) this.shownRun = run;
  }
}
