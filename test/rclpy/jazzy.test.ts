import { checkAgainst } from './checks.ts';

checkAgainst('jazzy');
