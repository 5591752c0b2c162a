import * as z from 'zod';

export const TeleopSection = z.strictObject({});
