import type { RefObject } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

export function useWidthPx(element: RefObject<HTMLElement | null>): number {
  const [widthPx, setWidthPx] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => setWidthPx(Math.floor(contentRect.width)));
    if (element.current) observer.observe(element.current);
    setWidthPx(element.current?.clientWidth ?? 0);
    return () => observer.disconnect();
  }, []);
  return widthPx;
}
