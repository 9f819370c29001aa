
% openEMS crashes unless all its dispersive materials have equally many terms, so some are added.
polefit_kinds = intersect(fieldnames(CSX.Properties), {'LorentzMaterial'; 'DebyeMaterial'});
polefit_last = @(material) max([1, str2double(regexp( ...
  strjoin(fieldnames(material.Property.ATTRIBUTE)', ' '), '(?<=_)\d+', 'match'))]);
for polefit_k = 1:numel(polefit_kinds)
  for polefit_m = 1:numel(CSX.Properties.(polefit_kinds{polefit_k}))
    if ~isfield(CSX.Properties.(polefit_kinds{polefit_k}){polefit_m}, 'Property')
      CSX.Properties.(polefit_kinds{polefit_k}){polefit_m}.Property.ATTRIBUTE = struct();
    end
  end
end
polefit_orders = @(CSX, kind) cellfun(polefit_last, CSX.Properties.(kind));
polefit_most = max([1; cellfun(@(kind) max(polefit_orders(CSX, kind)), polefit_kinds(:))]);
for polefit_k = 1:numel(polefit_kinds)
  polefit_kind = polefit_kinds{polefit_k};
  for polefit_m = 1:numel(CSX.Properties.(polefit_kind))
    polefit_material = CSX.Properties.(polefit_kind){polefit_m};
    for polefit_n = polefit_last(polefit_material) + 1:polefit_most
      if strcmp(polefit_kind, 'LorentzMaterial')
        polefit_material.Property.ATTRIBUTE.(sprintf('EpsilonPlasmaFrequency_%d', polefit_n)) = 0;
      else
        polefit_material.Property.ATTRIBUTE.(sprintf('EpsilonDelta_%d', polefit_n)) = 0;
        polefit_material.Property.ATTRIBUTE.(sprintf('EpsilonRelaxTime_%d', polefit_n)) = 1;
      end
    end
    CSX.Properties.(polefit_kind){polefit_m} = polefit_material;
  end
end
stable_time_step = @(CSX) polefit_time_step(CSX, polefit_orders);
clear polefit_kinds polefit_last polefit_orders polefit_most polefit_kind polefit_material;
clear polefit_k polefit_m polefit_n;

function step = polefit_time_step(CSX, orders_of)
  % The longest time step, in seconds, that the mesh and all the exported materials allow.
  orders = [];
  for kind = {'LorentzMaterial', 'DebyeMaterial'}
    if isfield(CSX.Properties, kind{1})
      orders = [orders, orders_of(CSX, kind{1})];
    end
  end
  if numel(unique(orders)) > 1
    error(['A dispersive material was added after the last export, and openEMS would crash on ' ...
           'their unequal numbers of terms. Run the script of any export again before this line.']);
  end
  if ~isfield(CSX, 'RectilinearGrid')
    error('The mesh is not defined yet. Call stable_time_step after DefineRectGrid.');
  end
  if CSX.ATTRIBUTE.CoordSystem == 1
    error(['No stable time step is known for a cylindrical mesh. Run the scene once with ' ...
           'vacuum in place of the exports, and set FDTD.ATTRIBUTE.TimeStep to 0.9 times the ' ...
           'step that openEMS prints, or to %.3g s if that is shorter.'], ...
          CSX.ATTRIBUTE.LongestStep);
  end
  cells = zeros(1, 3);
  names = {'XLines', 'YLines', 'ZLines'};
  for k = 1:3
    % openEMS gets the lines with 15 digits, and merges those that are then equal.
    lines = unique(sscanf(sprintf('%.15g ', CSX.RectilinearGrid.(names{k})), '%f'));
    [cells(k), at] = min(diff(lines));
    if cells(k) < 1e-12 * max(abs(lines))
      error(['Two of the %s, at %g, differ only by round-off, so the time step would be ' ...
             'almost 0. Keep one of them.'], names{k}, lines(at));
    end
  end
  in_vacuum = CSX.RectilinearGrid.ATTRIBUTE.DeltaUnit / 299792458 / norm(1 ./ cells);
  % Just below that limit, or openEMS warns of a step that equals its own.
  step = min(CSX.ATTRIBUTE.LongestStep, 0.999 * in_vacuum);
end
