import { parseYamlMessage } from '@swervebus/config';
import type { Topic } from '@swervebus/messages';

/** The JSON for a payload that was typed as JSON, or as the YAML of `ros2 topic pub`. Throws an InputError. */
export function jsonOfTyped(topic: Topic, typed: string): string {
  const isBareText = topic.bareText && !/^\s*(\{|data:\s)/.test(typed);
  if (isBareText || typed.trim() === '' || isJson(typed)) return typed;
  try {
    return JSON.stringify(parseYamlMessage(typed, 'the payload'), withoutAutoStamps);
  } catch (error) {
    // A mistyped e-stop payload must still latch the e-stop.
    if (topic.failSafe !== undefined) return typed;
    throw error;
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** `header: auto` and `stamp: now` ask for the present time, which is what no stamp means here. */
function withoutAutoStamps(key: string, value: unknown): unknown {
  return (key === 'header' && value === 'auto') || (key === 'stamp' && value === 'now') ? undefined : value;
}
