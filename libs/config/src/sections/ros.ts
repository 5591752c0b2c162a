import * as z from 'zod';

export const RosSection = z.strictObject({});
