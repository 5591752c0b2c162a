import * as z from 'zod';

export const OdometrySection = z.strictObject({});
