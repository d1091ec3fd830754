/** The frame that every panel shares. */
import type { ComponentChildren, VNode } from 'preact';

interface Props {
  readonly title: string;
  /** A sentence on how to read it. */
  readonly caption?: string;
  /** Its class, which places it in the grid. */
  readonly name: string;
  readonly tools?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Panel({ title, caption, name, tools, children }: Props): VNode {
  return (
    <section class={`card panel ${name}`} aria-label={title}>
      <header>
        <div>
          <h2>{title}</h2>
          {caption && <p>{caption}</p>}
        </div>
        {tools}
      </header>
      {children}
    </section>
  );
}
