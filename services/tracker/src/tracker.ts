// The script that the collector serves as /windrow.js. It must stay under 3 KB gzipped.
import { randomId, sessionId, visitorId } from './identity';
import { Outbox } from './outbox';
import { takeSeconds } from './stopwatch';
import { forget, remember, stored } from './storage';

/** Under the limit on a row's key, so that a long URL cannot make an event invalid. */
const MAX_URL_CHARACTERS = 2000;
const MAX_HELD_EXPOSURES = 100;

type Fields = Readonly<Record<string, unknown>>;

interface Tracker {
  track(event: string, fields?: Fields): void;
  exposure(experiment: string, variation: string, fields?: Fields): void;
  conversion(goal: string, fields?: Fields): void;
  /** The id that this browser's events have, for a back end to put on its own. Null while the tracker is off. */
  visitor(): string | null;
  /** Adds `user_id` to later events, on later pages too. Null takes it off again. */
  identify(userId: string | number | null): void;
  /** Forgets the user, and starts a new visitor and session. */
  reset(): void;
  /** Turns the tracker on, or turns it off and removes all that it has stored. */
  consent(isGiven: boolean): void;
}

declare global {
  interface Window {
    windrow?: Tracker;
  }
}

function start({ src, dataset }: HTMLScriptElement): Tracker {
  /** There is none while the tracker is off. */
  let outbox: Outbox | undefined;
  let page = { url: currentUrl(), referrer: document.referrer.slice(0, MAX_URL_CHARACTERS) };
  // Who is logged in and which variations are shown still hold when consent comes, so they wait for it in memory.
  let heldUser: string | undefined;
  const heldExposures = new Map<string, Fields>();

  function track(event: string, fields?: Fields, seconds = takeSeconds()): void {
    if (!outbox) return;
    const userId = stored('user');
    outbox.add({
      event,
      anonymousId: visitorId(),
      userId,
      messageId: randomId(),
      timestamp: new Date(),
      context: { page },
      properties: {
        account_id: dataset.account,
        session_id: sessionId(event !== 'page_leave'),
        user_id: userId,
        language: navigator.language,
        time_spent: seconds,
        ...fields,
      },
    });
  }

  function exposure(experiment: string, variation: string, fields?: Fields): void {
    const all = { ...fields, experiment_id: experiment, variation };
    if (outbox) track('exposure', all);
    else if (heldExposures.size < MAX_HELD_EXPOSURES) heldExposures.set(experiment, all);
  }

  function identify(userId?: string | number | null): void {
    const user = String(userId ?? '');
    if (!user) forget('user');
    if (!outbox) heldUser = user;
    else if (user) remember('user', user);
  }

  function reset(): void {
    // The time so far was spent by the visitor who is leaving.
    leave();
    heldUser = undefined;
    heldExposures.clear();
    forget('user', 'session', 'active');
    // Other tabs take the removal of the visitor for a withdrawal of consent, so it is replaced if that is allowed.
    if (outbox) remember('visitor', randomId());
    else forget('visitor');
  }

  function turnOn(): void {
    if (outbox) return;
    outbox = new Outbox(new URL('v1/batch', src).href, dataset.writeKey);
    if (heldUser) identify(heldUser);
    heldUser = undefined;
    // The time before consent is not reported.
    takeSeconds();
    track('page_view');
    for (const fields of heldExposures.values()) track('exposure', fields);
    heldExposures.clear();
  }

  function turnOff(): void {
    outbox?.close();
    outbox = undefined;
    forget('visitor', 'user', 'session', 'active');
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
    if (document.hidden) void outbox?.send();
  });
  addEventListener('pagehide', () => {
    leave();
    outbox?.sendBeacons();
  });
  addEventListener('pageshow', ({ persisted }) => persisted && track('page_view'));
  addEventListener('storage', ({ key, newValue }) => key === 'windrow.visitor' && !newValue && turnOff());
  // The attribute counts whatever its value is, so that a misspelling cannot track anyone.
  if (dataset.requireConsent === undefined) turnOn();

  return {
    track: (event, fields) => track(event, fields),
    exposure,
    conversion: (goal, fields) => track('conversion', { ...fields, goal_id: goal }),
    visitor: () => (outbox ? visitorId() : null),
    identify,
    reset,
    consent: (isGiven) => (isGiven ? turnOn() : turnOff()),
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
