import * as z from 'zod';

export const DashboardSection = z.strictObject({
  host: z
    .string()
    .min(1)
    .default('127.0.0.1')
    .describe('The address to serve the page on (or SWERVEBUS_HTTP_HOST).'),
  port: z.int().min(0).max(65_535).default(8080),
  mqtt_url: z
    .string()
    .regex(/^wss?:\/\/[^\s;,'"@]+$/, 'must be a ws:// or wss:// address with no login in it')
    .optional()
    .describe("Where the browser finds MQTT. Left out: the broker's WebSocket port on the page's own host."),
});
