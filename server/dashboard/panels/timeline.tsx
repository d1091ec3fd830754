/** A lane for each core: the leaders' races as arrows above, and what replaying them costs the followers below. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { grouped, printable } from '../../../src/common/text.js';
import type { Dependency, MachineDescription, Stall, Turn } from '../../protocol/events.js';
import type { RunPicture } from '../../protocol/picture.js';
import { compact, ROLE_NAMES } from '../format.js';
import { useWidth } from '../hooks.js';
import { Panel } from './panel.js';
import { GUTTER, Scale } from './timeline-scale.js';

const ZOOM_FACTOR = 4;
const LEAST_CYCLES = 400;
const SPACING = { arrows: 9, rendezvous: 14 };

export function Timeline({ picture, machine }: { picture: RunPicture; machine: MachineDescription }): VNode {
  const [box, width] = useWidth();
  const [zoom, setZoom] = useState(1);
  /** From 0 at the start of the run to 1 at its latest cycle. */
  const [position, setPosition] = useState(1);
  const now = Math.max(picture.clock, LEAST_CYCLES);
  const span = now / zoom;
  const from = (now - span) * position;
  const scale = new Scale(
    width,
    from,
    from + span,
    machine.pairs,
    machine.mode === 'single' ? ['leader'] : ['leader', 'follower'],
  );

  const arrows = scale.spaced(picture.dependencies.items, SPACING.arrows);
  const waits = scale.visible(picture.stalls.items);
  // A wait at a rendezvous is part of the rendezvous: neither the counters nor the thesis call it a stall.
  const stalls = waits.filter(({ kind }) => kind !== 'rendezvous');
  const totals = picture.history.at(-1);
  const rendezvous = scale.spaced(picture.rendezvous.items, SPACING.rendezvous);

  const tools = (
    <div class="zoom">
      {zoom > 1 && (
        <input
          type="range"
          aria-label="Position in the run"
          max="1"
          step={0.25 / zoom}
          value={position}
          onInput={({ currentTarget }) => setPosition(currentTarget.valueAsNumber)}
        />
      )}
      <button aria-label="Zoom out" disabled={zoom === 1} onClick={() => setZoom(zoom / ZOOM_FACTOR)}>
        −
      </button>
      <button
        aria-label="Zoom in"
        disabled={span / ZOOM_FACTOR < LEAST_CYCLES}
        onClick={() => setZoom(zoom * ZOOM_FACTOR)}
      >
        +
      </button>
    </div>
  );
  return (
    <Panel
      name="timeline"
      title="Timeline"
      caption="An arrow is a race between leaders, from winner to loser. Followers wait where they must, to repeat it."
      tools={tools}
    >
      <div ref={box}>
        <svg width={width} height={scale.height} role="img" aria-label="What each core did, cycle by cycle">
          <Lanes scale={scale} pairs={machine.pairs} turns={turnsOf(picture)} />
          {waits.map((stall, index) => (
            <StallBar key={index} scale={scale} stall={stall} />
          ))}
          {rendezvous.map(({ cycle }) => (
            <path key={cycle} class="rendezvous" d={`M${scale.x(cycle)} 0V${scale.bottom}`} />
          ))}
          {arrows.map((dependency) => (
            <Arrow key={dependency.cycle} scale={scale} dependency={dependency} />
          ))}
          {scale.visible(picture.syscalls.items).map(({ cycle, pair, text }, index) => (
            <circle key={index} class="syscall" cx={scale.x(cycle)} cy={scale.y('leader', pair)} r="3">
              <title>{printable(text)}</title>
            </circle>
          ))}
          {scale.visible(picture.divergence ? [picture.divergence] : []).map(({ cycle, divergence }) => (
            <g key={cycle} class="alarm">
              <path d={`M${scale.x(cycle)} 0V${scale.bottom}`} />
              <circle cx={scale.x(cycle)} cy={scale.y('follower', divergence.pair)} r="5" />
            </g>
          ))}
        </svg>
      </div>
      <ul class="legend">
        <li class="key-arrow">Dependency ({share(arrows, totals?.dependencies)})</li>
        <li class="key-stall">Stall ({share(stalls, totals && totals.softStalls + totals.hardStalls)})</li>
        <li class="key-rendezvous">Rendezvous of all cores ({share(rendezvous, totals?.rendezvous)})</li>
        <li class="key-held">Wait at a rendezvous</li>
        <li class="key-syscall">System call</li>
        {picture.divergence && <li class="key-alarm">Divergence</li>}
      </ul>
    </Panel>
  );
}

/** How many are drawn, and of how many if that is not all. */
function share(drawn: readonly unknown[], total = 0): string {
  return drawn.length === total ? grouped(total) : `${drawn.length} of ${grouped(total)}`;
}

/** The turns that are over, and those still going on. */
function turnsOf({ turns, pairs, counters }: RunPicture): Turn[] {
  const open = pairs.flatMap(({ thread, since }, pair) =>
    thread === null ? [] : [{ pair, thread, cycle: since, cycles: (counters?.cycles ?? since) - since }],
  );
  return [...turns.items, ...open];
}

function Lanes({ scale, pairs, turns }: { scale: Scale; pairs: number; turns: readonly Turn[] }): VNode {
  const thickness = scale.laneHeight - 6;
  return (
    <>
      {scale.ticks.map((cycle) => (
        <g key={cycle} class="tick">
          <path d={`M${scale.x(cycle)} 0V${scale.bottom}`} />
          <text x={scale.x(cycle)} y={scale.height - 6}>
            {scale.from === 0 ? compact(cycle) : grouped(cycle)}
          </text>
        </g>
      ))}
      {scale.roles.map((role) => (
        <g key={role} class={role}>
          {Array.from({ length: pairs }, (_, pair) => (
            <g key={pair} class="lane">
              <text y={scale.y(role, pair)}>{`${ROLE_NAMES[role]} ${pair}`}</text>
              <path d={`M${GUTTER} ${scale.y(role, pair)}H${scale.right}`} />
            </g>
          ))}
          {scale.visible(turns).map(({ pair, thread, cycle, cycles }, index) => {
            const [x, y] = [scale.x(cycle), scale.y(role, pair)];
            const width = Math.max(scale.x(cycle + cycles) - x, 1);
            return (
              <rect
                key={index}
                class="turn"
                x={x}
                y={y - thickness / 2}
                width={width}
                height={thickness}
                rx="3"
              >
                <title>Thread {thread}</title>
              </rect>
            );
          })}
        </g>
      ))}
    </>
  );
}

function Arrow({ scale, dependency }: { scale: Scale; dependency: Dependency }): VNode {
  const { cycle, pair, ic, sourcePair, sourceIc } = dependency;
  const [x, from, to] = [scale.x(cycle), scale.y('leader', sourcePair), scale.y('leader', pair)];
  const back = to > from ? -4 : 4;
  return (
    <path class="arrow" d={`M${x} ${from}V${to}m-2.5 ${back}l2.5 ${-back}l2.5 ${back}`}>
      <title>{`Access ${grouped(ic)} of leader ${pair} came after access ${grouped(sourceIc)} of leader ${sourcePair}`}</title>
    </path>
  );
}

function StallBar({
  scale,
  stall: { cycle, cycles, pair, kind, sourcePair },
}: {
  scale: Scale;
  stall: Stall;
}): VNode {
  const x = scale.x(cycle);
  return (
    <rect
      class={kind === 'rendezvous' ? 'held' : 'stall'}
      x={x}
      y={scale.y('follower', pair) - 4}
      width={Math.max(scale.x(cycle + cycles) - x, 1)}
      height="8"
    >
      <title>{`${kind === 'rendezvous' ? 'At a rendezvous' : `A ${kind} stall`}: ${grouped(cycles)} cycles, waiting for ${sourcePair === null ? 'all followers' : `follower ${sourcePair}`}`}</title>
    </rect>
  );
}
