"""What a certificate says of the job. None of it bears on a result, so all of it can be corrected at issue."""

from datetime import date

from pydantic import Field

from daq.config.fields import Section, Text


class Particulars(Section):
    customer_address: Text = Field(default="", title="Customer's address", examples=["2 Sample Street, Example Town"])
    """A certificate is not issued without it."""
    order: Text = Field(default="", title="Order", examples=["PO-1042"])
    """The number of the customer's order."""
    received: date | None = Field(default=None, title="Date of receipt")
    """The day on which the item arrived."""
    serial_number: Text = Field(default="", title="Serial number", examples=["4711"])
    """Of the item, or of the set as a whole."""
    manufacturer: Text = Field(default="", title="Manufacturer")
    """Who made the item."""
    model: Text = Field(default="", title="Model")
    """The maker's name for this type of item."""
    condition: Text = Field(default="", title="Condition on receipt")
    """Damage, dirt or anything else that was noticed when the item arrived."""
    place: Text = Field(default="", title="Place of calibration")
    """Where the work was done, if not at the laboratory's address."""
    departures: Text = Field(default="", title="Departures from the method")
    """Whatever was added, changed or left out."""
    remarks: Text = Field(default="", title="Remarks")
    """For the customer, such as which data the customer supplied or which results are another laboratory's."""
