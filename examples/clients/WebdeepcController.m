classdef WebdeepcController < handle
  % A webdeepc controller for MATLAB and Octave. It runs `webdeepc control` on a problem file. Copy this file freely.
  %
  %   controller = WebdeepcController('problem.json');
  %   answer = controller.step(struct('u', u, 'y', y));   % answer.status, answer.input
  %   controller.close();
  %
  % A matrix has a row for each sample. A refused request is an error with the identifier webdeepc:<code>.

  properties (Access = private)
    process
    requests
    replies
    inOctave = exist('OCTAVE_VERSION', 'builtin') > 0;
  end

  methods
    function self = WebdeepcController(problem, command)
      % `command` is a cell array, such as {'node', 'dist/cli.js'}. The default is {'webdeepc'}.
      if nargin < 2
        command = {'webdeepc'};
        if ispc, command = {'cmd', '/c', 'webdeepc'}; end
      end
      words = [command, {'control', char(problem)}];
      if self.inOctave
        [self.requests, self.replies, self.process] = popen2(words{1}, words(2:end), true);
      else
        list = javaObject('java.util.ArrayList');
        for i = 1:numel(words), list.add(javaObject('java.lang.String', words{i})); end
        builder = javaObject('java.lang.ProcessBuilder', list);
        % MATLAB's window does not show a child's standard error, so it comes in with the answers.
        builder.directory(javaObject('java.io.File', pwd)).redirectErrorStream(true);
        self.process = builder.start();
        self.requests = javaObject('java.io.PrintWriter', self.process.getOutputStream(), true);
        reader = javaObject('java.io.InputStreamReader', self.process.getInputStream(), 'UTF-8');
        self.replies = javaObject('java.io.BufferedReader', reader);
      end
    end

    function answer = step(self, sample)
      % Takes the newest sample (u and y, or x), with any step options as further fields. `input` is a column.
      % A NaN in y, x or d is a missing reading, and `estimated` then names those channels.
      answer = self.ask(sample);
    end

    function reset(self, initial)
      % Replaces the window of past samples.
      self.ask(struct('reset', initial));
    end

    function append(self, samples, varargin)
      % Adds samples to the data, as in append(struct('u', u, 'y', y), 'keep', 500).
      self.ask(struct('append', samples, varargin{:}));
    end

    function close(self)
      if isempty(self.process), return; end
      if self.inOctave
        fclose(self.requests);
        fclose(self.replies);
        waitpid(self.process);
      else
        self.requests.close();
        self.process.waitFor();
      end
      self.process = [];
    end

    function delete(self)
      self.close();
    end
  end

  methods (Access = private)
    function answer = ask(self, request)
      % Only a sample's readings may be missing. Elsewhere a NaN stays an error, since null would mean "no bound".
      names = fieldnames(request)';
      fields = cellfun(@(name) ['"', name, '":', self.encode(request.(name))], names, 'UniformOutput', false);
      isReading = ismember(names, {'y', 'x', 'd'});
      fields(isReading) = strrep(fields(isReading), 'NaN', 'null');
      text = ['{', strjoin(fields, ','), '}'];
      if self.inOctave
        fputs(self.requests, [text, newline]);
        fflush(self.requests);
      else
        self.requests.println(text);
      end
      line = self.readLine();
      while ~isempty(line) && line(1) ~= '{'
        fprintf(2, '%s\n', line);
        line = self.readLine();
      end
      if isempty(line), error('webdeepc:ended', 'webdeepc has ended; see its message above.'); end
      answer = jsondecode(line);
      if isfield(answer, 'error'), error(['webdeepc:', answer.error.code], '%s', answer.error.message); end
      % jsondecode can miss the last digit, and an input must lie exactly within its bounds.
      digits = regexp(line, '"input":\[([^\]]*)', 'tokens', 'once');
      if ~isempty(digits), answer.input = sscanf(digits{1}, '%f,'); end
    end

    function line = readLine(self)
      % Empty at the end. Octave's fgetl would wait for the character after the line.
      if ~self.inOctave
        line = char(self.replies.readLine());
        return;
      end
      line = fscanf(self.replies, '%[^\n]', 1);
      fread(self.replies, 1);
    end

    function text = encode(self, value)
      % jsonencode rounds small numbers to zero in Octave, and turns a NaN into "no bound".
      if isstruct(value)
        fields = cellfun(@(name) ['"', name, '":', self.encode(value.(name))], fieldnames(value), 'UniformOutput', false);
        text = ['{', strjoin(fields', ','), '}'];
      elseif ~isnumeric(value) || isempty(value)
        text = jsonencode(value);
      elseif isscalar(value)
        text = strrep(sprintf('%.17g', value), 'Inf', '1e999');
      elseif isvector(value)
        text = strrep(sprintf('%.17g,', value), 'Inf', '1e999');
        text = ['[', text(1:end - 1), ']'];
      else
        rows = arrayfun(@(k) self.encode(value(k, :)), 1:size(value, 1), 'UniformOutput', false);
        text = ['[', strjoin(rows, ','), ']'];
      end
    end
  end
end
