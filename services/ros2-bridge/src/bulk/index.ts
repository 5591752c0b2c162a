import type { Converter } from './converter.ts';
import type { Pacer } from './pacer.ts';

/** Keeps bulk data from delaying control. DDS and all rosbridge clients share these objects. */
export interface Bulk {
  readonly pacer: Pacer;
  readonly converter: Converter;
}
