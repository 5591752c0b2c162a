import * as z from 'zod';

export const DashboardSection = z.strictObject({});
