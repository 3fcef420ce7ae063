import type { ComponentChildren, VNode } from 'preact';

interface CardProps {
  readonly title: string;
  readonly note?: ComponentChildren;
  readonly controls?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Card({ title, note, controls, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title}>
      <header>
        <div class="titles">
          <h2>{title}</h2>
          {note && <p class="muted">{note}</p>}
        </div>
        {controls && <div class="controls">{controls}</div>}
      </header>
      {children}
    </section>
  );
}
