/** Small links between components and the browser. */
import type { RefObject } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

export type Theme = 'light' | 'dark';

const THEME_KEY = 'drem-theme';

/** The system's theme until the user chooses one. */
export function useTheme(): [Theme, (theme: Theme) => void] {
  const [theme, setTheme] = useState<Theme>(() => {
    const saved = localStorage.getItem(THEME_KEY);
    return (saved ? saved === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches) ? 'dark' : 'light';
  });
  useLayoutEffect(() => void (document.documentElement.dataset.theme = theme), [theme]);
  return [
    theme,
    (chosen) => {
      localStorage.setItem(THEME_KEY, chosen);
      setTheme(chosen);
    },
  ];
}

/** The width of the element that gets the reference, in pixels. */
export function useWidth(): [RefObject<HTMLDivElement | null>, number] {
  const element = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => setWidth(Math.floor(contentRect.width)));
    if (element.current) observer.observe(element.current);
    return () => observer.disconnect();
  }, []);
  return [element, width];
}

/** Single keys, except where the user is typing. A menu that has the focus does not also get them. */
export function useShortcuts(actions: Partial<Record<string, () => void>>): void {
  useLayoutEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      const { key, target, ctrlKey, metaKey, altKey } = event;
      const action = actions[key.toLowerCase()];
      const isTyping = (target as Element).matches('input:not([type=checkbox], [type=range])');
      if (!action || isTyping || ctrlKey || metaKey || altKey) return;
      event.preventDefault();
      if (!event.repeat) action();
    };
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  });
}
