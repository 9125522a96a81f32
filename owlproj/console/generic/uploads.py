"""A form that takes a file or pasted text, and shows what it would do before doing it."""

from typing import Any, ClassVar

from django import forms

from core.errors import Invalid
from owlproj.console.generic.actions import Action, NotYet
from owlproj.console.generic.fields import Text
from owlproj.previews import Preview, given_file


class FromFile(Action):
    template, submit, done = "console/upload.html", "Preview", "{}"
    sometimes_needed = ["file", "text"]
    # Reading the file must hold no lock. Sending it twice does no more than sending it once.
    in_one_transaction = False
    #: The button under the preview, and an example of the text.
    confirm: ClassVar[str]
    example: ClassVar[str]

    def run(self, *_: Any, **values: Any) -> Preview:
        """Gets `data`, `dry_run`, and the values of any further fields."""
        raise NotImplementedError

    def more_fields(self) -> dict[str, forms.Field]:
        box = {"rows": 8, "class": "mono", "placeholder": self.example, "spellcheck": "false"}
        return {
            "file": forms.FileField(required=False),
            "text": Text(
                label="Or paste it", required=False, strip=False, widget=forms.Textarea(box)
            ),
        }

    def make_form(self, data: Any = None) -> forms.Form:
        form = super().make_form(data and data.copy())
        form.files = self.request.FILES
        return form

    def save(self, text: str, file: Any, **options: Any) -> str:
        data = given_file(text, file)
        try:
            preview = self.run(data=data, dry_run=True, **options)
        except Invalid as error:
            raise NotYet(faults=error.problems) from None
        if preview.effect and preview.effect == self.request.POST.get("effect"):
            return self.run(data=data, dry_run=False, **options).summary
        self.form.data["text"] = preview.text  # type: ignore[index]
        raise NotYet(200, preview=preview, submit=self.confirm if preview.effect else self.submit)
