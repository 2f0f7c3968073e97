function precodebench_serve()
% Answer requests until killed. Each is request.mat; each reply is reply.mat, and then one more byte in replies.
% Names begin with pb_, since functions of this file would hide a scheme of the same name.
mlock();
exchange = getenv('PRECODEBENCH_EXCHANGE');
files = struct('request', fullfile(exchange, 'request.mat'), 'reply', fullfile(exchange, 'reply.mat'), ...
               'replies', fullfile(exchange, 'replies'));
octave = exist('OCTAVE_VERSION', 'builtin') > 0;
if octave
    crash_dumps_octave_core(false);
    warning('off', 'Octave:shadowed-function');
else
    warning('off', 'MATLAB:dispatcher:nameConflict');
end
here = fileparts(mfilename('fullpath'));
addpath(here, fullfile(here, 'shadows'));
setup = struct('folder', '', 'paths', {{}}, 'base', path());
pb_send(struct('started', 1), files, octave);
while true
    request = pb_receive(files.request, exchange, octave);
    try
        if isfield(request, 'setup')
            setup = pb_enter(pb_decoded(request.setup), setup);
        elseif ~strcmp(pwd(), setup.entered)
            cd(setup.folder);
        end
        numbers = request.numbers;  % the seed, P_T, the weights and the users' antennas
        users = numel(numbers) / 2 - 1;
        pb_seed(numbers(1), octave);
        inputs = {mat2cell(request.H, numbers(users + 3:end), size(request.H, 2)).', numbers(2), numbers(3:users + 2)};
        if isfield(request, 'further')
            inputs = [inputs, pb_decoded(request.further)];
        end
        outputs = cell(1, setup.outputs);
        [outputs{:}] = feval(setup.name, inputs{:});
        reply = struct('outputs', {pb_encoded(outputs, 0)});
    catch fault
        reply = struct('fault', {pb_encoded({fault.identifier, fault.message, pb_place(fault, setup)}, 0)});
    end
    pb_send(reply, files, octave);
end
end

function request = pb_receive(file, exchange, octave)
began = tic();
handle = fopen(file, 'r');
while handle < 0
    idle = toc(began);
    if idle > 1 && ~isfolder(exchange)
        exit(0);
    end
    pause(min(1e-4 + idle / 50, 0.02));
    handle = fopen(file, 'r');
end
fclose(handle);
request = builtin('load', file, '-mat');
if octave
    unlink(file);
else
    delete(file);
end
end

function pb_send(reply, files, octave)
builtin('save', files.reply, '-v6', '-struct', 'reply');
if octave
    fflush(stdout);
end
handle = fopen(files.replies, 'a');
fwrite(handle, 1);
fclose(handle);
end

function setup = pb_enter(setup, before)
% Schemes in different folders may have helpers of the same name.
setup.base = before.base;
if ~strcmp(setup.folder, before.folder) || ~isequal(setup.paths, before.paths)
    path(setup.base);
    for k = 1:numel(setup.paths)
        addpath(genpath(setup.paths{k}));
    end
end
cd(setup.folder);
if ~strcmp(setup.version, pb_version(before, setup.folder))
    builtin('clear', 'functions');
end
rehash();
setup.entered = pwd();
end

function version = pb_version(setup, folder)
version = '';
if strcmp(setup.folder, folder)
    version = setup.version;
end
end

function pb_seed(seed, octave)
if octave
    rand('state', [seed 1]);
    randn('state', [seed 2]);
    rande('state', [seed 3]);
    randg('state', [seed 4]);
    randp('state', [seed 5]);
else
    rng(seed, 'twister');
end
end

function place = pb_place(fault, setup)
% The innermost line in the scheme's own folder.
place = '';
for k = numel(fault.stack):-1:1
    frame = fault.stack(k);
    if isfield(setup, 'entered') && strncmp(frame.file, setup.entered, numel(setup.entered)) && ...
            isempty(strfind(frame.file, fileparts(mfilename('fullpath'))))
        [~, name, suffix] = fileparts(frame.file);
        place = sprintf('%s%s, line %d', name, suffix, frame.line);
    end
end
end

function value = pb_decoded(value)
% Text arrives as UTF-8 bytes after a space, which keeps the type of an empty one.
if isa(value, 'uint8')
    value = native2unicode(value, 'UTF-8');
    value = value(2:end);
    if isempty(value)
        value = '';
    end
elseif iscell(value)
    for k = 1:numel(value)
        value{k} = pb_decoded(value{k});
    end
elseif isstruct(value)
    names = fieldnames(value);
    for k = 1:numel(names)
        value.(names{k}) = pb_decoded(value.(names{k}));
    end
end
end

function value = pb_encoded(value, depth)
% Leave only full doubles, cells, single structs and marked text.
if isnumeric(value) || islogical(value)
    if isa(value, 'gpuArray')
        value = gather(value);
    end
    value = full(double(value));
elseif isstruct(value) && isscalar(value) && depth < 8
    names = fieldnames(value);
    for k = 1:numel(names)
        value.(names{k}) = pb_encoded(value.(names{k}), depth + 1);
    end
elseif (iscell(value) || isstruct(value)) && depth < 8
    if isstruct(value)
        value = num2cell(value);
    end
    for k = 1:numel(value)
        value{k} = pb_encoded(value{k}, depth + 1);
    end
else
    if ischar(value) || isa(value, 'string')
        text = char(value).';
    else
        text = class(value);
    end
    if exist('OCTAVE_VERSION', 'builtin')
        value = struct('precodebench_text', uint8(text(:).'));
    else
        value = struct('precodebench_text', unicode2native(text(:).', 'UTF-8'));
    end
end
end
