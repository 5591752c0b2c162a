import * as z from 'zod';

export const GamepadSection = z.strictObject({});
