command = {'node', 'dist/cli.js'};
sample = struct('u', [3; 3], 'y', [12.3, 12.8], 'bounds', struct('u', struct('min', -Inf, 'max', Inf)));
window = struct('u', repmat([3, 3], 4, 1), 'y', repmat([12.3, 12.8], 4, 1));
words = {'differs', 'same'};

controller = WebdeepcController('examples/tanks.json', command);
first = controller.step(sample);
pinned = [0.1 + 0.2, 1e-17];
answer = controller.step(struct('u', [1, 5], 'y', [12, 13], 'bounds', struct('u', struct('min', pinned, 'max', pinned))));
fprintf('%s %.17g %.17g\n', answer.status, answer.input);
try
  controller.step(struct('u', [3, 3, 3], 'y', [12, 13]));
catch problem
  disp(strrep(problem.identifier, 'webdeepc:', ''));
end
answer = controller.step(struct('u', [3, 3], 'y', [12, NaN]));
disp(answer.estimated{1});
try
  controller.step(struct('u', [3, 3], 'y', [12, 13], 'bounds', struct('u', struct('max', NaN))));
catch problem
  disp(strrep(problem.identifier, 'webdeepc:', ''));
end
controller.reset(window);
answer = controller.step(sample);
disp([words{1 + (norm(answer.input - first.input) < 1e-9)}, ' after reset']);
controller.append(window, 'keep', 200, 'newExperiment', false);
answer = controller.step(sample);
disp([words{1 + (norm(answer.input - first.input) < 1e-9)}, ' after append']);
controller.close();

controller = WebdeepcController('no-such-file.json', command);
try
  controller.step(sample);
catch problem
  disp(strrep(problem.identifier, 'webdeepc:', ''));
end
controller.close();
