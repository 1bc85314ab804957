// To the search a leading dash means "without", so a flag such as --nudge would find nothing.
document.querySelector(".md-search__input").addEventListener("input", ({ target }) => {
  if (/(^|\s)--/.test(target.value)) target.value = target.value.replace(/(^|\s)--/g, "$1");
});
