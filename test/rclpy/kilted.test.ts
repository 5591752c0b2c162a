import { checkAgainst } from './checks.ts';

checkAgainst('kilted');
