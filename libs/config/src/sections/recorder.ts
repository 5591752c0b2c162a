import * as z from 'zod';

export const RecorderSection = z.strictObject({});
