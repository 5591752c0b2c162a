import { messageOf } from '@swervebus/bus';
import type { RosParams } from '@swervebus/config';
import { gradually, LIFECYCLE_IDS, quote, requestAt, requests, ros, type Request } from '@swervebus/messages';
import type { ManagerOperations } from './operations.ts';
import type { PartBus } from './part.ts';
import type { ComponentState } from './runtime/component.ts';
import type { Outcome } from './runtime/engine.ts';
import { joinName } from './setup/names.ts';
import { parseSentParams, SentParamsReader } from './setup/sent-params.ts';

const STRICTNESS = [undefined, 'best_effort', 'strict', 'auto', 'force_auto'] as const;
const COMPONENT_STATES: readonly ComponentState[] = ['unconfigured', 'inactive', 'active'];
const DEFAULT_SWITCH_WAIT_MS = 1000;
const MAX_SWITCH_WAIT_MS = 60_000;

/** Offers a manager's operations on the bus, under ROS's service names. */
export function serveRequests(manager: ManagerOperations, bus: PartBus): void {
  const own = <R extends Request>(request: R): R => requestAt(request, manager.fullName);

  bus.serve(own(requests.listControllers), () => ({ controller: manager.listControllers() }));
  bus.serve(own(requests.listHardwareComponents), () => ({ component: manager.listHardwareComponents() }));
  bus.serve(own(requests.listHardwareInterfaces), () => manager.listHardwareInterfaces());
  bus.serve(own(requests.managerParameters), () => ({ parameters: manager.listParameters() }));
  bus.serve(own(requests.listControllerTypes), () => {
    const types = manager.listControllerTypes();
    return { types, base_classes: types.map(() => 'controller_interface::ControllerInterface') };
  });

  const load = own(requests.loadController);
  const reader = new SentParamsReader();
  bus.serve({ ...load, request: gradually(load.request) }, ({ name, type, namespace, param_files = [] }) => {
    const ownNamespace = manager.fullName.split('/').slice(0, -1).join('/');
    const sent = { files: param_files, nodes: [joinName(namespace ?? ownNamespace, name), name] };
    const loadWith = (params: readonly RosParams[]): void => manager.load(name, { type, namespace, params });
    if (SentParamsReader.isShort(sent)) return attempt(() => loadWith(parseSentParams(sent)));
    return reader.read(sent).then(
      (params) => attempt(() => loadWith(params)),
      (error: unknown) => ({ ok: false, message: messageOf(error) }),
    );
  });
  bus.serve(own(requests.configureController), ({ name }) => {
    const warnings: string[] = [];
    return { ...attempt(() => void warnings.push(...manager.configure(name))), warnings };
  });
  bus.serve(own(requests.cleanupController), ({ name }) => attempt(() => manager.cleanUp(name)));
  bus.serve(own(requests.unloadController), ({ name }) => attempt(() => manager.unload(name)));

  bus.serve(own(requests.switchController), (ask) =>
    manager.switchWhenReady(
      {
        activate: [...ask.activate_controllers, ...ask.start_controllers],
        deactivate: [...ask.deactivate_controllers, ...ask.stop_controllers],
        strictness: STRICTNESS[ask.strictness],
      },
      Math.min(ros.timeToMs(ask.timeout) || DEFAULT_SWITCH_WAIT_MS, MAX_SWITCH_WAIT_MS),
    ),
  );

  bus.serve(own(requests.setHardwareComponentState), ({ name, target_state: { id, label } }) => {
    const outcome = attempt(() => {
      const target = COMPONENT_STATES.find((state) =>
        id === 0 ? state === label : LIFECYCLE_IDS[state] === id,
      );
      if (!target)
        throw new Error(`the state must be ${COMPONENT_STATES.join(', ')}, not ${id || quote(label)}`);
      const stopped = manager.setHardwareState(name, target);
      return stopped.length > 0 ? `deactivated ${stopped.join(', ')}` : undefined;
    });
    return { ...outcome, state: manager.listHardwareComponents().find((each) => each.name === name)?.state };
  });
}

function attempt(operation: () => string | void): Outcome {
  try {
    return { ok: true, message: operation() ?? '' };
  } catch (error) {
    return { ok: false, message: messageOf(error) };
  }
}
