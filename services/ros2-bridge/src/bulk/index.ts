import type { Converter } from './converter.ts';
import type { Pacer } from './pacer.ts';

/** What keeps bulk data from delaying control. DDS and every rosbridge client share one of each. */
export interface Bulk {
  readonly pacer: Pacer;
  readonly converter: Converter;
}
