// Ranks the pages above the reference's many methods of one name. The other weights are Sphinx's.
var Scorer = {
  // Of like matches, a worked example comes first, and a page for contributors last.
  score([page, , , , score]) {
    if (page.startsWith("docs/gallery/")) return score + 1.5;
    return /architecture|saved-format|pymc-method/.test(page) ? score / 2 : score;
  },
  objNameMatch: 2,
  objPartialMatch: 1,
  objPrio: { 0: 2, 1: 1, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
