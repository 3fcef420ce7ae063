// The script that the collector serves as /windrow.js. It must stay under 3 KB gzipped.
import { randomId, sessionId, visitorId } from './identity';
import { Outbox } from './outbox';
import { takeSeconds } from './stopwatch';

/** Under the limit on a row's key, so that a long URL cannot make an event invalid. */
const MAX_URL_CHARACTERS = 2000;

type Fields = Readonly<Record<string, unknown>>;

interface Tracker {
  track(event: string, fields?: Fields): void;
  exposure(experiment: string, variation: string, fields?: Fields): void;
  conversion(goal: string, fields?: Fields): void;
}

declare global {
  interface Window {
    windrow?: Tracker;
  }
}

function start({ src, dataset }: HTMLScriptElement): Tracker {
  const outbox = new Outbox(new URL('v1/batch', src).href, dataset.writeKey);
  let page = { url: currentUrl(), referrer: document.referrer.slice(0, MAX_URL_CHARACTERS) };

  function track(event: string, fields?: Fields, seconds = takeSeconds()): void {
    const session = sessionId(event !== 'page_leave');
    outbox.add({
      event,
      anonymousId: visitorId(),
      messageId: randomId(),
      timestamp: new Date(),
      context: { page },
      properties: { account_id: dataset.account, session_id: session, time_spent: seconds, ...fields },
    });
  }

  /** Without this, the time after a page's last click would never be told. */
  function leave(): void {
    const seconds = takeSeconds();
    if (seconds > 0) track('page_leave', {}, seconds);
  }

  onNavigation(() => {
    if (currentUrl() === page.url) return;
    leave();
    page = { url: currentUrl(), referrer: page.url };
    track('page_view');
  });
  onClick((x, y) => track('click', { x, y, page_width: document.documentElement.scrollWidth }));
  // A phone may end a hidden page with no further word.
  document.addEventListener('visibilitychange', () => {
    leave();
    if (document.hidden) void outbox.send();
  });
  addEventListener('pagehide', () => {
    leave();
    outbox.sendBeacons();
  });
  addEventListener('pageshow', ({ persisted }) => persisted && track('page_view'));
  track('page_view');

  return {
    track: (event, fields) => track(event, fields),
    exposure: (experiment, variation, fields) => track('exposure', { ...fields, experiment_id: experiment, variation }),
    conversion: (goal, fields) => track('conversion', { ...fields, goal_id: goal }),
  };
}

/** A fragment is a place in the page, or a login's token. It is kept only if it is a route, as in `#/cart`. */
function currentUrl(): string {
  return location.href.replace(/^([^#]*)#(?![/!]).*/, '$1').slice(0, MAX_URL_CHARACTERS);
}

function onNavigation(listener: () => void): void {
  for (const method of ['pushState', 'replaceState'] as const) {
    const original = history[method];
    history[method] = (...args) => {
      original.apply(history, args);
      listener();
    };
  }
  addEventListener('popstate', listener);
}

/** Gives each of a person's clicks once, in CSS pixels from the top left of the page, however far that has scrolled. */
function onClick(listener: (x: number, y: number) => void): void {
  let last: { control?: HTMLElement | null; atMs: number } | undefined;
  const handle = ({ isTrusted, target, detail, pageX, pageY, timeStamp }: MouseEvent): void => {
    if (!isTrusted || !(target instanceof Element)) return;
    // The browser repeats a click on a label as one on its control.
    if (target === last?.control && timeStamp - last.atMs < 50) return;
    last = { control: target.closest('label')?.control, atMs: timeStamp };
    if (detail > 0) return listener(Math.round(pageX), Math.round(pageY));
    // A click by keyboard has no position of its own.
    const { left, top, width, height } = target.getBoundingClientRect();
    listener(Math.round(scrollX + left + width / 2), Math.round(scrollY + top + height / 2));
  };
  // On the way down, before the page's own handlers can stop the click or navigate.
  addEventListener('click', handle, true);
}

// A page that includes the script twice still counts once.
if (!window.windrow?.track) window.windrow = start(document.currentScript as HTMLScriptElement);
