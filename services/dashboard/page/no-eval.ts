import * as z from 'zod';

// The page's security policy forbids generated code, and the browser logs an error for each attempt.
z.config({ jitless: true });
