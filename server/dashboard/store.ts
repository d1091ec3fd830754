/** All that the page knows, kept up to date from the server, and the actions that the page offers. */
import { Client, socketAddress, type FailureCode } from '../client/client.js';
import { hasEnded, type ServerFrame } from '../protocol/events.js';
import type { RunPicture } from '../protocol/picture.js';
import type { Choices, Control, Request, Speed } from '../protocol/requests.js';
import type { Catalog } from '../protocol/tables.js';
import { choicesOf, DEFAULT_CHOICES } from './choices.js';
import { copyPage, recall, remember, rememberResult } from './memory.js';
import { currentPlace, moveTo, viewOf, type Place } from './place.js';
import { Studies } from './studies.js';

const KEPT_NOTICES = 3;

const isFromShell = (run: Pick<RunPicture, 'subject'> | undefined): boolean =>
  run?.subject.origin === 'shell';
const failedWith = (error: unknown, code: FailureCode): boolean => (error as { code?: string }).code === code;

export class Store {
  readonly client: Client;
  readonly studies: Studies;
  catalog: Catalog | undefined = undefined;
  choices: Choices = DEFAULT_CHOICES;
  speed: Speed = 'auto';
  notices: readonly string[] = [];
  /** Differs after a restart. */
  server: string | undefined = undefined;
  /** The server has told of all the runs that it keeps. */
  informed = false;
  onChange: () => void = () => {};
  /** Results from before a reload. */
  private readonly remembered = recall('results') ?? [];
  private lastStarted = recall('started');
  /** One start waits for another, so that each knows which run it replaces. */
  private starting = Promise.resolve();
  /** The run that the choices were last taken from. */
  private described: string | undefined = undefined;
  /** The choices are those of a demonstration, which may have switched the protection off. */
  private borrowed = false;
  /** Runs whose picture lacks events that this page was too slow for. */
  private readonly patchy = new Set<string>();

  constructor(address: string) {
    this.client = new Client({ url: socketAddress(address), WebSocket, persists: () => true });
    this.studies = new Studies(this.client, () => this.changed());
    this.client.onStatus(() => this.changed());
    this.client.onFrame((frame) => {
      this.receive(frame);
      this.studies.receive(frame);
      this.changed();
    });
    addEventListener('popstate', () => this.changed());
  }

  get place(): Place {
    return currentPlace();
  }

  /** Oldest first. */
  get pictures(): RunPicture[] {
    const { pictures } = this.client;
    return [...this.remembered.filter(({ run }) => !pictures.has(run)), ...pictures.values()];
  }

  get shown(): RunPicture | undefined {
    const { run } = this.place;
    return this.pictures.find((picture) => picture.run === run);
  }

  get connected(): boolean {
    return this.client.status.state === 'open';
  }

  go(place: Place, how: 'push' | 'replace' = 'push'): void {
    moveTo(place, how);
    this.changed();
  }

  choose(choices: Choices): void {
    this.choices = choices;
    this.borrowed = false;
    this.changed();
  }

  /** Chooses something else to run, on the machine that the user chose, if there is one. */
  pick(subject: Pick<Choices, 'scenario' | 'workload'>): void {
    const machine = this.borrowed ? DEFAULT_CHOICES : this.choices;
    this.choose({
      ...machine,
      scenario: undefined,
      workload: undefined,
      aim: undefined,
      knownSeed: undefined,
      ...subject,
    });
  }

  /** Starts a run and shows it. */
  start(choices = this.choices, place: Place = {}): void {
    // From here on the user is choosing, so no run is shown unasked.
    this.go(this.place, 'replace');
    this.starting = this.starting
      .then(() => this.replaceLast(choices))
      .then((run) => {
        remember('started', (this.lastStarted = run));
        this.go({ ...place, run });
      })
      .catch((error: Error) =>
        this.notify(
          failedWith(error, 'limit') ? `${error.message} Each has a Stop button under Runs.` : error.message,
        ),
      );
  }

  /** Steers a run, if it is under way. */
  control(control: Control, picture = this.shown): void {
    if (picture && !hasEnded(picture.state)) this.send({ ...control, run: picture.run });
  }

  /** For the runs to come. */
  chooseSpeed(speed: Speed): void {
    this.speed = speed;
    this.changed();
  }

  /** For the run that is shown, too. */
  setSpeed(speed: Speed): void {
    this.chooseSpeed(speed);
    this.control({ type: 'speed', speed });
  }

  dismiss(notice: string): void {
    this.notices = this.notices.filter((other) => other !== notice);
    this.changed();
  }

  /** The new run replaces the last that this tab started, so that trying things out never fills the server. */
  private async replaceLast(choices: Choices): Promise<string> {
    const { client } = this;
    const start = (): Promise<string> => client.start({ ...choices, speed: this.speed });
    const last = client.pictures.get(this.lastStarted ?? '');
    if (!last || hasEnded(last.state)) return start();
    // It may end by itself meanwhile.
    client.request({ type: 'stop', run: last.run }).catch(() => {});
    return start().catch((error) => {
      if (!failedWith(error, 'limit')) throw error;
      return client.ended(last.run).then(start);
    });
  }

  private changed(): void {
    const { shown } = this;
    if (shown?.run !== this.described) this.describe(shown);
    this.onChange();
  }

  private describe(picture: RunPicture | undefined): void {
    const leftOver = this.borrowed ? DEFAULT_CHOICES : this.choices;
    const choices = picture ? choicesOf(picture, this.catalog) : leftOver;
    if (!choices) return;
    this.choices = choices;
    this.described = picture?.run;
    this.borrowed = this.place.tour !== undefined || choices.aim !== undefined;
  }

  private send(request: Request): void {
    this.client.request(request).catch((error: Error) => this.notify(error.message));
  }

  private notify(notice: string): void {
    this.notices = [...this.notices.filter((other) => other !== notice), notice].slice(-KEPT_NOTICES);
    this.changed();
  }

  private receive(frame: ServerFrame): void {
    // A greeting that is cut short is made again on the next connection.
    if (frame.type === 'hello') this.greeted(frame.server).catch(() => {});
    else if (frame.type === 'catalog') this.catalog = frame;
    else if (frame.type === 'notice') this.notify(frame.message);
    else if (frame.type === 'snapshot' && this.informed && !hasEnded(frame.state)) this.offer(frame);
    else if (frame.type === 'gap') this.patchy.add(frame.run);
    else if (frame.type === 'finished' || frame.type === 'failed') this.ended(frame.run);
  }

  private async greeted(server: string): Promise<void> {
    if (this.server !== undefined && this.server !== server) {
      this.notify('The server was restarted. Runs that were under way are lost.');
      this.studies.forget();
    }
    this.server = server;
    const { runs } = await this.client.list();
    if (runs.some(isFromShell)) await copyPage();
    if (this.informed) return;
    await this.client.request({ type: 'subscribe' });
    this.informed = true;
    const newest = [...this.client.pictures.values()].findLast(
      (run) => isFromShell(run) || !hasEnded(run.state),
    );
    for (const { run, state } of this.client.pictures.values()) if (hasEnded(state)) this.ended(run);
    if (newest && !this.client.pictures.has(this.place.run ?? '')) this.offer(newest);
    this.changed();
  }

  /** A run is shown unasked at the address that the server printed, or if it is a shell command's next. */
  private offer(picture: RunPicture): void {
    const { place, shown } = this;
    const isNext = isFromShell(picture) && (shown ? isFromShell(shown) : place.run !== undefined);
    if (place.view === undefined || isNext)
      this.go({ ...place, run: picture.run }, shown && viewOf(place) === 'live' ? 'push' : 'replace');
  }

  private ended(run: string): void {
    const picture = this.client.pictures.get(run);
    if (picture && isFromShell(picture)) rememberResult(picture);
    if (this.patchy.delete(run) && picture?.state === 'finished') this.send({ type: 'subscribe', run });
  }
}
