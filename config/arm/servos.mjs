// A hardware component of your own, in its smallest form. These servos exist only as a first-order lag:
// a real one opens its device in configure(), reads it in read() and commands it in write().
export const hardware = {
  configure(context) {
    const lag = context.params.number('lag', 0.05); // s
    const servos = context.devices.map(({ name, states, commands }) => ({
      name,
      position: states.get('position'),
      velocity: states.get('velocity'),
      command: commands.get('position'),
      target: NaN,
    }));
    for (const { position } of servos) position.value ||= 0;

    // On arm/custom_status. The manager fills arm/hardware_status from the state interfaces.
    context.every(2000, () => context.announce(`${servos.length} servos are alive`));

    return {
      read(_time, period) {
        for (const { position, velocity, target } of servos) {
          const step = Number.isNaN(target) ? 0 : (target - position.value) * (1 - Math.exp(-period / lag));
          position.value += step;
          velocity.value = step / period;
        }
      },

      // NaN means that nothing commands the joint, or that the e-stop is latched: stay where you are.
      write() {
        for (const servo of servos) servo.target = servo.command.value;
      },

      // Its line in diagnostics, once a second.
      diagnose() {
        const strained = servos.find(({ name, position }) => {
          const { lower, upper } = context.joints.get(name).limits;
          return position.value < lower + 0.1 || position.value > upper - 0.1;
        });
        if (strained) return { level: 'warn', message: `${strained.name} is near its end stop` };
        return { level: 'ok', message: 'Hardware is OK' };
      },
    };
  },
};
