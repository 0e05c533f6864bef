% The predictive lasso for the Gaussian family, under the conjugate priors.
%   octave-cli -qf main.m CASE_FOLDER ANSWER_FILE
% Reads a test case and writes its answer (cases.md). Start reading at solve_case.m.

addpath(fileparts(mfilename("fullpath")));
[case_folder, answer_file] = argv(){:};
options = jsondecode(fileread(fullfile(case_folder, "case.json"))).options;
data = jsondecode(fileread(fullfile(case_folder, "data.json")));

reason = reason_to_skip(options, data);
if isempty(reason)
  [options, data] = prepare_case(options, data);
  write_answer(answer_file, solve_case(options, data));
else
  write_answer(answer_file, struct("skip", reason));
end
