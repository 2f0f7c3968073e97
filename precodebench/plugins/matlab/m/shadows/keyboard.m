function keyboard(varargin)
% Nobody is there to type.
error('precodebench:keyboard', 'keyboard waits for input, which a run cannot give; remove it');
end
