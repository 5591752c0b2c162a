import { isIP } from 'node:net';
import { isTopicName, quote } from '@swervebus/messages';
import * as z from 'zod';

const port = z.int().min(1).max(65_535);
const count = z.int().min(1);
const bytes = z.int().min(1024);
const MIB = 1024 * 1024;

/** Topics below the namespace, with MQTT's wildcards. */
export const TopicFilter = z
  .string()
  .refine(
    (filter) => isTopicName(filter.replace(/(?<=^|\/)(\+(?=\/|$)|#$)/g, 'any')),
    'must be a topic below the namespace, such as arm/state, arm/+/state or arm/#',
  );

const Origin = z
  .string()
  .refine(
    (text) => /^https?:/.test(text) && URL.canParse(text) && new URL(text).origin === text,
    'must be an origin with no path, such as https://fleet.example.org or http://rover.lan:8080',
  );

const Tls = z.strictObject({
  cert_file: z.string().min(1).describe("The broker's certificate chain, in PEM."),
  key_file: z.string().min(1).describe('Its private key, in PEM.'),
  port: port.default(8883).describe('The TLS port, opened beside a MQTT_URL that is not mqtts://.'),
  websocket: z.boolean().default(false).describe('Serve the WebSocket port as wss://.'),
});

const Limits = z.strictObject({
  packet_bytes: bytes
    .max(256 * MIB)
    .default(1_100_000)
    .describe('A longer packet ends its connection unread.'),
  messages_per_s: count
    .min(100)
    .default(10_000)
    .describe('A client that sends more is read more slowly. Each KiB counts as one more message.'),
  backlog_bytes: bytes.default(2 * MIB).describe('A subscriber that falls further behind is disconnected.'),
  connections: count.default(1000).describe('Clients of every kind.'),
  watchers: count.default(100).describe('Clients with no login; on loopback, those that are not services.'),
  subscriptions: count.default(256).describe('Filters of one client.'),
  retained_messages: count.default(2000).describe("For the bus's own state, and again for all other topics."),
  retained_bytes: bytes.default(8 * MIB).describe("For the bus's own state, and again for all other topics."),
});
export type BrokerLimits = z.output<typeof Limits>;

export const BrokerSection = z.strictObject({
  require_login: z
    .boolean()
    .default(false)
    .describe(
      'Apply the access rules on loopback too, as behind a proxy or tunnel. Beyond loopback they always apply.',
    ),
  anonymous_watch: z.boolean().default(true).describe('Let clients with no login subscribe.'),
  grants: z
    .record(z.string(), z.array(TopicFilter))
    .default(() => ({}))
    .describe('More topics that a service or the operator may write, by its name.'),
  websocket_port: port
    .optional()
    .describe('Where `run broker` serves MQTT over WebSocket. Left out: nowhere.'),
  allowed_origins: z
    .array(Origin)
    .default(() => [])
    .describe("Web pages that may connect, beside those served from the broker's own address."),
  tls: Tls.optional().describe('Left out: no TLS.'),
  limits: Limits.prefault({}),
});

/**
 * Why a WebSocket upgrade must be refused, or undefined if it may go on.
 *
 * A browser lets any page connect anywhere, but names the page's site in the Origin header. The page must come from the
 * host that it connects to, under a name that an outside DNS server cannot point at this machine (DNS rebinding).
 * Anyone on the Wi-Fi can claim a `.local` name or a name with no dot, so those pass only if writing needs a login.
 */
export function whyForeignPage(
  { origin, host = '' }: { readonly origin?: string; readonly host?: string },
  allowedOrigins: readonly string[],
  checksLogins: boolean,
): string | undefined {
  if (origin === undefined || allowedOrigins.includes(origin)) return undefined;
  const page = hostnameOf(origin);
  const remedy = 'if the page is yours, add it to broker.allowed_origins';
  if (!page || page !== hostnameOf(`http://${host}`))
    return `the page at ${quote(origin)} is from another host; ${remedy}`;
  const isAddress = isIP(page.replace(/^\[|\]$/g, '')) !== 0;
  if (isAddress ? /^(127\.|\[::1\]$)/.test(page) : /(^|\.)localhost$/.test(page)) return undefined;
  if (!checksLogins)
    return `the page at ${quote(origin)} is not on localhost, and the broker asks for no login; ${remedy}`;
  if (isAddress || /^[^.]+$|\.local$/.test(page)) return undefined;
  return `the page at ${quote(origin)} has a name that outside DNS could point here; ${remedy}`;
}

function hostnameOf(url: string): string | undefined {
  return URL.canParse(url) ? new URL(url).hostname : undefined;
}
