import * as z from 'zod';

export const MuxSection = z.strictObject({});
