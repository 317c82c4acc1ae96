// Ranks the pages above the reference's many methods of one name. The other weights are Sphinx's.
var Scorer = {
  // Of equal matches, a worked example comes first.
  score: ([page, , , , score]) => score + (page.startsWith("docs/gallery/") ? 1.5 : 0),
  objNameMatch: 2,
  objPartialMatch: 1,
  objPrio: { 0: 2, 1: 1, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
