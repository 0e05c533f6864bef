function write_answer(file, answer)
  % Writes the stages as one JSON object (cases.md). jsonencode would round the numbers.
  members = {};
  for [value, name] = answer
    if ischar(value)
      text = jsonencode(value);
    elseif ismember(name, {"path", "lasso_path"})  % a column here, a row there, for each lambda
      text = ["[" strjoin(cellfun(@json_list, num2cell(value, 1), "UniformOutput", 0), ",") "]"];
    else
      text = json_list(value);
    end
    members{end + 1} = sprintf('"%s": %s', name, text);
  end
  stream = fopen(file, "w");
  fprintf(stream, "{%s}\n", strjoin(members, ",\n"));
  fclose(stream);

function text = json_list(numbers)
  text = regexprep(sprintf("%.17g,", numbers)(1:end - 1), '(-?Inf|NaN)', '"$1"');
  text = ["[" text "]"];
