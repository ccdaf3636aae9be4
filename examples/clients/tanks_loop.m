% Steers two simulated water levels from MATLAB or Octave: octave --no-gui examples/clients/tanks_loop.m
here = fileparts(mfilename('fullpath'));
addpath(here);
% With webdeepc installed, leave out the second argument.
controller = WebdeepcController(fullfile(here, '..', 'tanks.json'), {'node', fullfile(here, '..', '..', 'dist', 'cli.js')});

levels = [12.3; 12.8; 1.6; 1.4];
volts = [3; 3];
disp('Step Setpoint1 Setpoint2 Level1 Level2 Pump1 Pump2');
for k = 0:99
  setpoint = [15; 15];
  if k >= 50, setpoint = [11; 13]; end

  % A sample is a measurement, and the input that is applied right after it.
  measured = levels(1:2);
  % The four tanks of ../four-tank-plant.mjs, five seconds on.
  flow = [3.33; 3.35] .* volts;
  for substep = 1:20
    drain = [0.071; 0.057; 0.071; 0.057] .* sqrt(2 * 981 * levels);
    feed = [0.7 * flow(1) + drain(3); 0.6 * flow(2) + drain(4); 0.4 * flow(2); 0.3 * flow(1)];
    levels = max(0, levels + 0.25 * (feed - drain) ./ [28; 32; 28; 32]);
  end

  answer = controller.step(struct('u', volts, 'y', measured, 'reference', struct('y', setpoint)));
  if ~strcmp(answer.status, 'solved'), error('Step %d ended as %s.', k, answer.status); end
  volts = answer.input;
  fprintf('%d%s\n', k, sprintf(' %.4f', [setpoint; measured; volts]));
end
controller.close();
