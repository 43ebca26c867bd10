// The choice of method, and a form for its options, both made from what ListMethods gives.
import {byId, capitalized, create, select, sentence} from './dom.js';

/** @type {MethodInfo[]} */
let methods = [];
/** What was typed for each method's options. @type {Map<string, string>} */
const typed = new Map();

const chosen = () => methods.find((method) => method.name === select('method').value);

/** @type {Partial<Record<string, string>>} */
const SYNTAX = {position: 'x,y', placements: 'x,y:x,y/x,y'};

/**
 * @param {MethodInfo} method
 * @param {OptionInfo} option
 */
function fieldOf(method, option) {
  const usual = option.default_value || 'automatic';
  const choices = option.type === 'bool' ? ['true', 'false'] : option.choices;
  const control =
    choices.length > 0
      ? create(
          'select',
          {},
          new Option(option.default_value ? `default: ${usual}` : usual, ''),
          ...choices.map((choice) => new Option(choice)),
        )
      : create('input', {placeholder: SYNTAX[option.type] ?? usual, autocomplete: 'off'});
  const key = `${method.name}.${option.name}`;
  control.value = typed.get(key) ?? '';
  control.ariaLabel = capitalized(option.name);
  control.addEventListener('input', () => typed.set(key, control.value.trim()));
  const range = option.min === undefined ? '' : ` From ${option.min} to ${option.max}.`;
  return create(
    'label',
    {className: 'field'},
    capitalized(option.name),
    control,
    create('small', {}, sentence(option.help) + range),
  );
}

function showOptions() {
  const method = chosen();
  byId('method-summary').textContent = method ? sentence(method.summary) : '';
  byId('options').replaceChildren(...(method?.options.map((one) => fieldOf(method, one)) ?? []));
}

export function setMethods(/** @type {MethodInfo[]} */ all) {
  methods = all;
  select('method').addEventListener('change', showOptions);
}

/** Offers the default method, and those that have this ability, if one is given. */
export function offerMethods(/** @type {string} */ ability) {
  const before = select('method').value;
  // One that can follow a target needs one.
  const able = methods.filter(
    ({abilities}, index) =>
      index === 0 ||
      (abilities.includes('target') === (ability === 'target') &&
        (!ability || abilities.includes(ability))),
  );
  const names = able.map(({name}) => name);
  if (names.join() === [...select('method').options].map(({value}) => value).join()) return;
  select('method').replaceChildren(
    ...names.map((name) => new Option(name, name, false, name === before)),
  );
  showOptions();
}

/**
 * What was typed, as the JSON mapping wants it. The server checks ranges.
 * @param {OptionInfo} option
 * @param {string} text As the command line's --set takes it.
 */
function valueOf({name, type}, text) {
  const refuse = (/** @type {string} */ wanted) => {
    throw new Error(`${capitalized(name)} is "${text}"; give ${wanted}`);
  };
  const pointOf = (/** @type {string} */ pair) => {
    const [, x, y] = /^(-?\d+),(-?\d+)$/.exec(pair) ?? refuse(`whole numbers as ${SYNTAX[type]}`);
    return {x: Number(x), y: Number(y)};
  };
  switch (type) {
    case 'bool':
      return text === 'true';
    case 'choice':
      return `${name}_${text}`.toUpperCase();
    case 'integer':
      return /^-?\d+$/.test(text) ? Number(text) : refuse('a whole number');
    case 'position':
      return pointOf(text);
    case 'placements':
      return text
        .split('/')
        .flatMap((copies, round) => copies.split(':').map((pair) => ({...pointOf(pair), round})));
    default:
      return /^-?\d*\.?\d+(e-?\d+)?$/.test(text) ? Number(text) : refuse('a number, as 0.5');
  }
}

/** The recipe's `method`, and the flags that say the same. */
export function readMethod() {
  const method = chosen();
  if (!method) throw new Error('the server has not listed its methods; reload the page');
  /** @type {Record<string, unknown>} */
  const options = {};
  const flags = method === methods[0] ? [] : ['--method', method.name];
  for (const option of method.options) {
    const text = typed.get(`${method.name}.${option.name}`);
    if (!text) continue;
    options[option.name] = valueOf(option, text);
    flags.push('--set', `${option.name}=${text}`);
  }
  return {method: {[method.name.replaceAll('-', '_')]: options}, flags};
}
