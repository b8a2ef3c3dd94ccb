% Start with a PMU at every bus, and drop them in random order while every bus is seen often enough.
% It makes no use of ZIBs, and leaves the fibre to wams.
%
%     wams run --suite examples/small.toml --time-limit 2 --methods "cmd:octave -qfH examples/prune.m"
%
% With MATLAB, the method is "cmd:matlab -sd examples -batch prune". MATLAB hands a script no arguments,
% so this one reads them from the environment.
started = tic;
text = fileread(getenv('WAMS_INSTANCE'));
rng(str2double(getenv('WAMS_SEED')));
seconds_to_use = str2double(getenv('WAMS_SECONDS')) / 2;  % starting up counts too

nodes = regexp(text, '\nn \d+ (\S+) \S+ (\S+)', 'tokens');
nodes = vertcat(nodes{:});
corridors = regexp(text, '\ne (\d+) (\d+)', 'tokens');
ends = str2double(vertcat(cell(0, 2), corridors{:}));
n = size(nodes, 1);
price = str2double(nodes(:, 1));
has_flag = @(letter) ~cellfun('isempty', strfind(nodes(:, 2), letter));
has_contingency = @(kinds) ~isempty(regexp(text, ['\no contingency (' kinds ')'], 'once'));

% Where only branches fail, a bus's own PMU is as good as two others, unless the bus is critical.
needed = (1 + (has_contingency('pmu|branch|n-1') | has_flag('c'))) .* ~has_flag('s');
own = 1 + (has_contingency('branch') & ~has_flag('c'));
sees = sparse(ends(:), [ends(:, 2); ends(:, 1)], 1, n, n) + sparse(1:n, 1:n, own, n, n);

allowed = ~has_flag('f');
droppable = find(allowed & ~has_flag('i'));
best = Inf;
for attempt = 1:20
    has_pmu = allowed;
    spare = sees * has_pmu - needed;
    for v = droppable(randperm(numel(droppable)))'
        [seen, ~, times] = find(sees(:, v));
        if all(spare(seen) >= times)
            spare(seen) = spare(seen) - times;
            has_pmu(v) = false;
        end
    end
    if all(spare >= 0) && sum(price(has_pmu)) < best
        best = sum(price(has_pmu));
        fprintf('s%s\n', sprintf(' %d', find(has_pmu)));
        if exist('OCTAVE_VERSION', 'builtin')
            fflush(stdout);  % MATLAB has no fflush
        end
    end
    if toc(started) > seconds_to_use
        break
    end
end
