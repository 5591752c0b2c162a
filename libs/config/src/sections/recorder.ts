import * as z from 'zod';

export const RecorderSection = z.strictObject({
  enabled: z.boolean().default(true).describe('Keep a black box of everything on the bus.'),
  dir: z.string().min(1).optional().describe('Left out: "recordings" in the state folder.'),
  max_mb: z.number().min(1).default(2000).describe('The oldest files are deleted to stay under this.'),
  min_free_mb: z
    .number()
    .min(0)
    .default(200)
    .describe('The oldest files are also deleted to leave this much of the disk free.'),
});
