import * as z from 'zod';

export const SimulatorSection = z.strictObject({});
