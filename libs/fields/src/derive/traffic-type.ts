import { outsideHostReader } from './referrers';
import { queryOf } from './urls';

export const TRAFFIC_TYPES = ['direct', 'search', 'social', 'email', 'paid', 'referral'] as const;

type TrafficType = (typeof TRAFFIC_TYPES)[number];
type Rules = readonly (readonly [TrafficType, RegExp])[];

/** Added to paid clicks only. Facebook's `fbclid` is not here, as it is on every link that leaves Facebook. */
const AD_CLICK_IDS = ['gclid', 'gbraid', 'wbraid', 'dclid', 'msclkid', 'ttclid', 'twclid'];

const BY_MEDIUM: Rules = [
  ['paid', /^(cp[acmv]|ppc|paid.*|display|banner|retargeting)$/],
  ['email', /^(e[-_ ]?mail|newsletter)$/],
  ['social', /^(social([-_ ](media|network))?|organic[-_ ]social)$/],
  ['search', /^(organic|search)$/],
  ['referral', /^(referral|affiliate)$/],
];

const SOCIAL = 'facebook|instagram|twitter|linkedin|pinterest|reddit|tiktok|youtube|snapchat|threads|whatsapp|quora|vk';
const SEARCH = 'google|bing|yahoo|duckduckgo|baidu|yandex|ecosia|naver|startpage|qwant|kagi|seznam';
/** Such as `com`, `de` and `co.uk`. */
const ENDING = '(com?\\.)?[a-z]{2,3}';

/** Mail comes first, and search engines only under their own names: `docs.google.com` is a referral. */
const BY_HOST: Rules = [
  ['email', /^(web)?mail\.|\.mail\.yahoo\.com$|^outlook\.(live|office|office365)\.com$|^com\.google\.android\.gm$/],
  ['search', new RegExp(`^((www|m|cn|([a-z]+\\.)*search)\\.)?(${SEARCH})\\.${ENDING}$`)],
  ['search', /^(search\.brave\.com|com\.google\.android\.googlequicksearchbox)$/],
  ['social', new RegExp(`(^|\\.)(${SOCIAL})\\.${ENDING}$`)],
  [
    'social',
    /^(t\.co|t\.me|(www\.)?x\.com|lnkd\.in|youtu\.be|bsky\.app|news\.ycombinator\.com|com\.linkedin\.android)$/,
  ],
];

const BY_SOURCE: Rules = [
  ['email', /^(e[-_ ]?mail|newsletter)$/],
  ['search', new RegExp(`^(${SEARCH})$`)],
  ['social', new RegExp(`^(${SOCIAL}|fb|ig|x)$`)],
  ...BY_HOST,
];

/** How a visitor came to a page. The page's campaign tags were put there to say so, and outrank the referrer. */
export function trafficTypeReader(ownHosts: readonly string[]): (referrer: string, pageUrl: string) => TrafficType {
  const outsideHostOf = outsideHostReader(ownHosts);
  return (referrer, pageUrl) => {
    const tags = queryOf(pageUrl) ?? {};
    if (AD_CLICK_IDS.some((name) => name in tags)) return 'paid';
    const tagged = match(BY_MEDIUM, tags.utm_medium) ?? match(BY_SOURCE, tags.utm_source);
    if (tagged !== undefined) return tagged;
    const from = outsideHostOf(referrer, pageUrl);
    if (from !== null) return match(BY_HOST, from) ?? 'referral';
    return 'utm_source' in tags ? 'referral' : 'direct';
  };
}

function match(rules: Rules, text = ''): TrafficType | undefined {
  const lowerCase = text.toLowerCase();
  return rules.find(([, pattern]) => pattern.test(lowerCase))?.[0];
}
