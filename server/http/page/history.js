// The strip of steps under the stage.
import {byId, create, fillWith} from './dom.js';
import {capitalized} from './model/names.js';
import {isDone, isUnderWay, mapsOf, nameOf} from './model/result.js';
import {mainOf} from './model/sample.js';
import {buttonFor} from './notices.js';
import {thumbnailOf} from './picture.js';
/** @import {Workbench} from './model/workbench.js' */

function summaryOf(/** @type {Step} */ {draft, chosen, results}) {
  const [sample] = draft.samples;
  const task = chosen?.plan?.draft.settings.task.replace('tileset', 'tile set');
  const state = results.some(isUnderWay) ? 'running' : (task ?? (chosen ? 'job' : 'sample'));
  return {
    name: sample?.name ?? (chosen ? nameOf(chosen) : ''),
    state: capitalized(state),
    face:
      chosen && isDone(chosen)
        ? chosen.files[mainOf(mapsOf(chosen)).index]
        : sample && mainOf(sample.maps).shown,
  };
}

/** Returns the function that draws it. */
export function startHistory(/** @type {Workbench} */ bench) {
  const strip = byId('history');
  return () => {
    const {steps} = bench.state;
    const summaries = steps.map(summaryOf);
    strip.hidden = steps.length < 2;
    fillWith(strip, summaries, () =>
      summaries.map(({name, state, face}, index) => {
        const choice = buttonFor('', () => bench.visit(bench.state.steps[index]));
        const words = create('span', {}, create('b', {}, `${index + 1}. ${state} `), name);
        choice.title = name;
        choice.append(thumbnailOf(face), words);
        return choice;
      }),
    );
    for (const [index, choice] of [...strip.children].entries()) {
      const isCurrent = steps[index] === bench.step;
      if (isCurrent && choice.ariaPressed !== 'true')
        choice.scrollIntoView({block: 'nearest', inline: 'nearest'});
      choice.ariaPressed = String(isCurrent);
    }
  };
}
